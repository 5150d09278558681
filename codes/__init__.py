"""Color multiset codes: grids, constructions, decoders and verification.

After *Color Multiset Codes based on Sunmao Construction* by W. S. Wong, C. S. Chen and Y.-H. Lo.
"""

from codes.code import Code, Decoded
from codes.constructions.braids.request import braid
from codes.constructions.braids.residue_design import residue
from codes.constructions.product import product
from codes.constructions.search import search
from codes.constructions.stored_map import from_map
from codes.constructions.sunmao import decompose, repetitive, sunmao
from codes.erasures import resolution
from codes.errors import InputError, NoCodeError
from codes.files.code_file import load
from codes.files.floor_plan import load_floor
from codes.grid import Grid
from codes.verification import Verdict, verify

__all__ = [
    "Code",
    "Decoded",
    "Grid",
    "InputError",
    "NoCodeError",
    "Verdict",
    "braid",
    "decompose",
    "from_map",
    "load",
    "load_floor",
    "product",
    "repetitive",
    "residue",
    "resolution",
    "search",
    "sunmao",
    "verify",
]
