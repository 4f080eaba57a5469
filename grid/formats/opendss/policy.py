"""What of a script reaches the engine. A command or an option that is not named here has no effect on the network."""

from __future__ import annotations


def _names(names: str) -> frozenset[str]:
    return frozenset(names.split())


# These go to the engine as they are.
PLAIN_COMMANDS = _names("calcvoltagebases setkvbase makebuslist reprocessbuses setloadandgenkv")
SWITCHING_COMMANDS = _names("open close enable disable")
# These need the engine's solution, or write files.
IGNORED_COMMANDS = _names("allocateloads estimate reduce distribute")
# These rebuild the circuit.
REFUSED_COMMANDS = _names("makeposseq reconductor rephase remove")

# These go to the engine.
OPTIONS = _names(
    "voltagebases loadmult genmult controlmode normvminpu normvmaxpu frequency basefrequency defaultbasefrequency "
    "earthmodel allocationfactors cfactors cktmodel longlinecorrection pricesignal %normal"
)
# Options that are not modelled, each with the beginnings of the values for which that makes no difference.
IGNORED_OPTIONS = {"mode": ("s",), "year": ("0",), "loadmodel": ("p",), "seasonrating": ("n", "f")}

# Objects of the first two sets are left out with a remark. An enabled one of the third is an error.
UNUSED_CLASSES = _names("monitor")
IGNORED_CLASSES = _names(
    "fault gendispatcher storagecontroller upfccontrol espvlcontrol invcontrol expcontrol gicsource"
)
REFUSED_CLASSES = _names("isource vccs upfc indmach012 autotrans gicline gictransformer vsconverter")

# These load a library of the script's choice, or are its arguments.
LIBRARY_PROPERTIES = _names("usermodel userdata shaftmodel shaftdata dynadll dynadata")
UNUSED_PROPERTIES = _names("debugtrace memorymapping")
# In any other class, an action may save a file.
CLASSES_THAT_SWITCH = _names("swtcontrol fuse recloser relay")
FILE_PROPERTIES = _names("csvfile pqcsvfile sngfile dblfile")
# The engine allocates memory by these counts before it looks at anything else.
MAX_COUNTS = dict.fromkeys(("phases", "nphases", "nconds", "windings", "numsteps"), 100) | {"npts": 40_000_000}
