"""What of a script reaches the engine. A command or an option that is not named here has no effect on the network."""

from __future__ import annotations


def _set(names: str) -> frozenset[str]:
    return frozenset(names.split())


PLAIN_COMMANDS = _set("calcvoltagebases setkvbase makebuslist reprocessbuses setloadandgenkv")
SWITCHING_COMMANDS = _set("open close enable disable")
# These need the engine's solution, or write files.
IGNORED_COMMANDS = _set("allocateloads estimate reduce distribute")
REFUSED_COMMANDS = _set("makeposseq reconductor rephase remove")

OPTIONS = _set(
    "voltagebases loadmult genmult controlmode normvminpu normvmaxpu frequency basefrequency defaultbasefrequency "
    "earthmodel allocationfactors cfactors cktmodel longlinecorrection pricesignal %normal"
)
# With the values, or their beginnings, that change nothing.
IGNORED_OPTIONS = {"mode": ("s",), "year": ("0",), "loadmodel": ("p",), "seasonrating": ("n", "f")}

UNUSED_CLASSES = _set("monitor")
IGNORED_CLASSES = _set("fault gendispatcher storagecontroller upfccontrol espvlcontrol invcontrol expcontrol gicsource")
REFUSED_CLASSES = _set("isource vccs upfc indmach012 autotrans gicline gictransformer vsconverter")

# These load a library of the script's choice, or are its arguments.
LIBRARY_PROPERTIES = _set("usermodel userdata shaftmodel shaftdata dynadll dynadata")
UNUSED_PROPERTIES = _set("debugtrace memorymapping")
# In any other class, an action may save a file.
CLASSES_THAT_SWITCH = _set("swtcontrol fuse recloser relay")
FILE_PROPERTIES = _set("csvfile pqcsvfile sngfile dblfile")
# The engine allocates by these before it looks at anything else.
LARGEST = dict.fromkeys(("phases", "nphases", "nconds", "windings", "numsteps"), 100) | {"npts": 40_000_000}
