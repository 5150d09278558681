"""Color multiset codes: grids, constructions, decoders and verification.

After *Color Multiset Codes based on Sunmao Construction* by W. S. Wong, C. S. Chen and Y.-H. Lo.
"""

from codes.braids.request import braid
from codes.code import Code, Decoded
from codes.code_file import load
from codes.erasures import resolution
from codes.errors import InputError, NoCodeError
from codes.grid import Grid
from codes.product_code import product
from codes.searched import search
from codes.sunmao_code import decompose, repetitive, sunmao
from codes.table import from_map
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
    "product",
    "repetitive",
    "resolution",
    "search",
    "sunmao",
    "verify",
]
