"""The columns of each DYR model, under the names of the case format. A model of the plant needs one line here.

A column in capitals is not a parameter of the plant's model. `a/b` is a ratio, from which `a` is worked out.
"""

from __future__ import annotations

import re

_ROUND_ROTOR = "td01_s td02_s tq01_s tq02_s h_s d_pu xd_pu xq_pu xd1_pu xq1_pu xd2_pu xl_pu s10 s12"
_SALIENT_POLE = "td01_s td02_s tq02_s h_s d_pu xd_pu xq_pu xd1_pu xd2_pu xl_pu s10 s12"
_DC_EXCITER = "tr_s ka ta_s tb_s tc_s vr_max_pu vr_min_pu ke te_s kf tf_s SWITCH e1_pu se1 e2_pu se2"

COLUMNS = {
    "GENCLS": "h_s d_pu",
    "GENROU": _ROUND_ROTOR,
    "GENROE": _ROUND_ROTOR,
    "GENSAL": _SALIENT_POLE,
    "SEXS": "ta_s/tb_s tb_s k te_s efd_min_pu efd_max_pu",
    "IEEET1": "tr_s ka ta_s vr_max_pu vr_min_pu ke te_s kf tf_s SWITCH e1_pu se1 e2_pu se2",
    "IEEEX1": _DC_EXCITER,
    "EXDC2": _DC_EXCITER,
    "ESDC1A": _DC_EXCITER,
    "ESDC2A": _DC_EXCITER,
    "EXST1": "tr_s vi_max_pu vi_min_pu tc_s tb_s ka ta_s vr_max_pu vr_min_pu kc kf tf_s",
    "ESST1A": "UEL VOS tr_s vi_max_pu vi_min_pu tc_s tb_s tc1_s tb1_s ka ta_s va_max_pu va_min_pu vr_max_pu vr_min_pu "
    "kc kf tf_s klr ilr_pu",
    "ESST3A": "tr_s vi_max_pu vi_min_pu km tc_s tb_s ka ta_s vr_max_pu vr_min_pu kg kp ki vb_max_pu kc xl_pu "
    "vg_max_pu theta_p_deg tm_s vm_max_pu vm_min_pu",
    "TGOV1": "r_pu t1_s valve_max_pu valve_min_pu t2_s t3_s dt_pu",
    "IEEEG1": "JBUS M k t1_s t2_s t3_s opening_pu_s closing_pu_s valve_max_pu valve_min_pu "
    "t4_s k1 k2 t5_s k3 k4 t6_s k5 k6 t7_s k7 k8",
    "HYGOV": "r_pu r_temporary_pu tr_s tf_s tg_s gate_pu_s gate_max_pu gate_min_pu tw_s at d_pu q_no_load_pu",
    "STAB1": "k tw_s t1_s/t2_s t2_s t3_s/t4_s t4_s vs_max_pu",
    "IEEEST": "input IB a1 a2 a3 a4 a5 a6 t1_s t2_s t3_s t4_s t5_s t6_s ks vs_max_pu vs_min_pu "
    "v_cut_high_pu v_cut_low_pu",
    "ST2CUT": "input1 IB1 input2 IB2 k1 k2 t1_s t2_s t3_s t4_s t5_s t6_s t7_s t8_s t9_s t10_s vs_max_pu vs_min_pu "
    "v_cut_high_pu v_cut_low_pu",
    "PSS2A": "input1 IB1 input2 IB2 m n tw1_s tw2_s t6_s tw3_s tw4_s t7_s ks2 ks3 t8_s t9_s ks1 t1_s t2_s t3_s t4_s "
    "vs_max_pu vs_min_pu",
    # PSS/E does not have these. Their columns follow those of the most similar models that it has.
    "GEN5": "td01_s td02_s tq02_s h_s d_pu xd_pu xq_pu xd1_pu xd2_pu",
    "EXPI": "tr_s ka ta_s kp ti_s efd_max_pu efd_min_pu",
    "HYPI": "r_pu te_s kp ki_per_s tp_s tv_s tg_s gate_pu_s gate_max_pu gate_min_pu tw_s at d_pu q_no_load_pu",
}

# PSS/E's model names, also those without columns here, show which slot of a generator they fill.
_SLOT_PATTERNS = {
    "machine": r"GEN|CGEN|REGC|WT\dG|PVGU|FRECHG|CSVGN|CSTATT|CBEST",
    "stabiliser": r"PSS|O?STAB|IEE2ST|IEEEST|ST2CUT|PTIST|OSTB|IVOST|BEPSST",
    "governor": r".*GOV|IEEEG|IEESGO|GAST|HYG|HYPI|WSIEG|WSHY|WPIDHY|URGS3T|TURCZT|H6E",
    "exciter": r"ES|EX|IEEE[TX]|IEE[TX]\d|(AC|DC|ST)\d+[A-C]$|SCRX|SEXS|BBSEX|REX|URST|UREXAC|CELIN|EMAC|OEX",
}


def slot_of(model: str) -> str | None:
    """Return the slot of a generator that a model of this name fills, or None if it fills none."""
    return next((slot for slot, pattern in _SLOT_PATTERNS.items() if re.match(pattern, model)), None)
