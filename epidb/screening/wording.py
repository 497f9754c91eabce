"""A verdict in words."""

from epidb.screening.verdict import Suspicion, Verdict

REASONS_IN_BRIEF = 2
"""A warning gives so many reasons. `epidb held` and `v_holds` have more."""


def describe_suspicion(suspicion: Suspicion) -> str:
    subject = " in ".join(name for name in (suspicion.signal, suspicion.region) if name)
    if suspicion.kind == "renamed":  # its message has both names
        subject = suspicion.signal if suspicion.signal and suspicion.region else ""
    message = suspicion.message.removesuffix(".")
    if subject:
        return f"For {subject}, {message}."
    is_sentence = message.split()[0].isalpha()  # and does not begin with a file's name
    return f"{message[0].upper()}{message[1:]}." if is_sentence else f"{message}."


def describe_verdict(verdict: Verdict, most: int = REASONS_IN_BRIEF, between: str = " ") -> str:
    findings = list(dict.fromkeys(map(describe_suspicion, verdict.suspicions)))
    sentences, others = findings[:most], len(findings) - most
    if others == 1:
        sentences.append("There is 1 more finding.")
    elif others > 1:
        sentences.append(f"There are {others:,} more findings.")
    return between.join(sentences)
