"""One printed line a figure, beside its target if it has one."""


def show(what, value, unit="", *, most=None, least=None, decimals=1):
    target = ""
    if most is not None:
        target = f"at most {most:,.4g}: {'met' if value <= most else 'SHORT'}"
    elif least is not None:
        target = f"at least {least:,g}: {'met' if value >= least else 'SHORT'}"
    print(f"  {what:<62}{value:>12,.{decimals}f} {unit:<12}{target}".rstrip(), flush=True)
