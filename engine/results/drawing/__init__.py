"""Draws pictures with matplotlib, for print. Needs the `figures` extra."""

from engine.inputs.style_files import refuse_code_in_folder

refuse_code_in_folder()  # before any module here imports matplotlib
