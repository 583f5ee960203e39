"""Any file to a model type.

opening      a file, told by its content, to `Readings`, a `Survey` or a `Grid`
journals     a journal to `Readings`; `notebook` and `levellings` add what the crew typed
surveys      any of those, or plain arrays, to the reduced `Survey` of one site
grid_nodes   a `Grid` to stations, for that
fields       any of those to an even `Grid` or `Line`, for the edge filters
structures   a drawing to `Structure`s in a survey's metres
regions      a drawing to the ground to survey, or to keep out of
holes        drilled holes to their places in a survey
peg_list     a list of positions, by the names that a crew types
site         a site's options and files into its journal
"""
