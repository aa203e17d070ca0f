"""Emulated instruments, by the name of their driver. They keep the real ones' limits and quirks."""

from hil.virtual.instruments.device import Emulator
from hil.virtual.instruments.espec_p300 import EspecP300
from hil.virtual.instruments.hp_34401a import Hp34401A, RigolDm3068, SiglentSdm3055
from hil.virtual.instruments.keithley_2400 import Keithley2400
from hil.virtual.instruments.keithley_2450 import Keithley2450
from hil.virtual.instruments.keysight_33500b import Keysight33500B
from hil.virtual.instruments.keysight_34465a import Keysight34465A
from hil.virtual.instruments.keysight_dsox3014a import KeysightDsox3014A
from hil.virtual.instruments.keysight_e5061b import KeysightE5061B
from hil.virtual.instruments.keysight_e36300 import KeysightE36300
from hil.virtual.instruments.nanovna import NanoVna
from hil.virtual.instruments.rigol_dp800 import RigolDp800
from hil.virtual.instruments.rigol_ds1000z import RigolDs1000Z
from hil.virtual.instruments.siglent_sdg2000x import SiglentSdg2000X
from hil.virtual.instruments.watlow_f4t import WatlowF4T

EMULATORS: dict[str, type[Emulator]] = {
    "keysight-33500b": Keysight33500B,
    "siglent-sdg2000x": SiglentSdg2000X,
    "keysight-dsox3014a": KeysightDsox3014A,
    "rigol-ds1000z": RigolDs1000Z,
    "keysight-e5061b": KeysightE5061B,
    "nanovna": NanoVna,
    "keithley-2400": Keithley2400,
    "keithley-2450": Keithley2450,
    "rigol-dp800": RigolDp800,
    "keysight-e36300": KeysightE36300,
    "keysight-34465a": Keysight34465A,
    "hp-34401a": Hp34401A,
    "rigol-dm3068": RigolDm3068,
    "siglent-sdm3055": SiglentSdm3055,
    "watlow-f4t": WatlowF4T,
    "espec-p300": EspecP300,
}
