"""XML in which users' text stays text."""

from __future__ import annotations

from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from fielddetect.model.messages import printable


def legal(text: str) -> str:
    return printable(text, instead="")


def child(parent: Element, tag: str, text: str | None = None, **attributes: str) -> Element:
    element = ElementTree.SubElement(parent, tag, {k: legal(v) for k, v in attributes.items()})
    element.text = text and legal(text)
    return element


def document(root: Element) -> str:
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'
