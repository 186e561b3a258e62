"""Files that are recognised but not read: what each is, and how to export it."""

import re

from pointproc._support.errors import InputError

_MARKUP = rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*|<!--[^>]*>\s*)*"
_UNPACK = "unpack it first"
_SPIKES = "export the sorted spike times as CSV or NWB, with its own program or with Neo"
_OBJECTS = "find the objects in it, and export their centres as CSV"
_CONVERT = "convert it with QGIS or ogr2ogr to a GeoPackage"
_SAVE = "export the table as CSV"
# The first bytes, what they show the file to be, and the remedy.
_KINDS = (
    (_MARKUP + rb"<(kml|gpx|gml:|wfs:|ogr:)", "KML, GPX or GML", _CONVERT),
    (_MARKUP + rb"<(\w+:)?quakeml", "QuakeML", "ask the catalogue for CSV or text, or convert it with ObsPy"),
    (
        _MARKUP + rb"<(?i:!doctype html|html|table)",
        "a web page",
        "download the table itself, or save it as CSV",
    ),
    (
        _MARKUP + rb"<\?xml|" + _MARKUP + rb"<[\w:]+( xmlns|>\s*<)",
        "XML",
        f"{_SAVE} from the program that wrote it",
    ),
    (rb"\xff\xfe<\0\?\0x\0m\0l", "XML", f"{_SAVE} from the program that wrote it"),
    (rb"%PDF-", "a PDF", "copy its table into a spreadsheet"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II[*+]\0|MM\0[*+]", "an image", _OBJECTS),
    (rb"SQLite format 3\0", "an SQLite database, and no GeoPackage", f"{_SAVE}, with sqlite3 -csv -header"),
    (rb"ARROW1|FEA1", "an Arrow or Feather file", "save it as Parquet"),
    (rb"\$FL[23]", "an SPSS file", _SAVE),
    (rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\0", "a Stata file", "use export delimited"),
    (rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}", "a SAS file", "use proc export"),
    (
        rb"\x80[\x02-\x05]",
        "a Python pickle, which could run any code",
        "save the table with to_parquet or to_csv",
    ),
    (
        rb"([\0-\x34]\0\0\0.{8}[\0\1]\0\0\0[\2-\x40]\0\0\0|\0\0[\3\4]..{8}\0\0\0[\0\1]\0\0\0[\2-\x40])[A-Za-z]\w*\0",
        "a MATLAB file of version 4",
        "load it, and save it with the option -v7",
    ),
    (rb"FCS[23]\.\d", "a flow cytometry file", _SAVE),
    (rb"LASF", "a LAS point cloud", "convert it with las2txt or PDAL to CSV"),
    (rb"SIMPLE  = ", "a FITS file", f"{_SAVE}, with TOPCAT or Astropy"),
    (rb"CDF[\x01\x02\x05]", "a classic NetCDF file", f"{_SAVE}, with xarray's to_dataframe"),
    (
        rb"PLEX|NEX[15]|NEURALEV|BREVENTS|NEURALCD|ABF[ 2]\0?[\0-\x09]|#{8} Neuralynx",
        "a recording system's file",
        _SPIKES,
    ),
    (
        rb"ITEM: (TIMESTEP|TIME|UNITS)\r?\n",
        "a LAMMPS dump",
        "write it with dump xyz, or convert it with OVITO",
    ),
    (
        rb"(ply|OFF)\r?\n|# vtk DataFile|# \.PCD",
        "a PLY, OFF, VTK or PCD mesh",
        "export its vertices as XYZ or CSV",
    ),
    (rb"fgb\x03", "FlatGeobuf", _CONVERT),
    (rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar", "a 7z, RAR, Zstandard or tar archive", _UNPACK),
    (rb"version https://git-lfs", "a pointer to a file in Git LFS", "fetch the file with git lfs pull"),
)


def not_read(kind: str, remedy: str) -> InputError:
    return InputError(f"this is {kind}, which is not read; {remedy}")


def refuse_recognised(head: bytes) -> None:
    """From a file's first bytes."""
    for start, kind, remedy in _KINDS:
        if re.match(start, head, re.DOTALL):
            raise not_read(kind, remedy)
