"""The published method: find the strongest anomaly by its outline.

Source: Kosková Trísková and Novák, "Application of Edge and Line Detection to Detect the near
Surface Anomalies in Potential Data", sections 2.2 to 2.4.
"""

from fielddetect.detection.classic.pipeline import classify
from fielddetect.detection.classic.result import Classification, Pictures

__all__ = ["Classification", "Pictures", "classify"]
