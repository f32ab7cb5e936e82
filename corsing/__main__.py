"""python -m corsing VERB, the same as corsing VERB."""

from importlib.metadata import entry_points

from corsing.base.shadowing import shadowing

if __name__ == "__main__":
    if message := shadowing():
        raise SystemExit(f"error: {message}")
    # The commands lie above this package, so it finds them as the installed script does.
    for script in entry_points(group="console_scripts", name="corsing"):
        raise SystemExit(script.load()())
    raise SystemExit("error: corsing is not installed. Run: pip install .")
