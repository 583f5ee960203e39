"""Any file to a model type.

opening      a file, told by its content, to `Readings`, a `Survey` or a `Grid`
journals     a journal to `Readings`, with the options that it was recorded with
surveys      any of those, or plain arrays, to the reduced `Survey` of one site
fields       any of those to an even `Grid` or `Line`, for the edge filters
structures   a drawing to `Structure`s in a survey's metres
regions      a drawing to the ground to survey, or to keep out of
"""
