"""Studies made from the files of other tools."""
