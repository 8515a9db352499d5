"""How the time grows for priorities, and for phases on several servers, at 30 digits."""

import time

import symq

TWO_CLASSES = {"arrival_rates": [0.3, 0.4], "job_class": 2}
ROWS = {
    "M/E2/c, load 0.9 c, mean wait; servers 3, 20, 60": [
        ("M/E2/c", "mean_wait", {"servers": c, "load": f"0.9 * {c}"}) for c in (3, 20, 60)
    ],
    "E3/E3/c, load 0.9 c, mean wait; servers 2, 4, 8": [
        ("E3/E3/c", "mean_wait", {"servers": c, "load": f"0.9 * {c}"}) for c in (2, 4, 8)
    ],
    **{
        f"priority, {law}, tail of the second class at x = 1, 5, 20": [
            ("priority", "waiting_tail", TWO_CLASSES | {"services": [law, law], "x": x})
            for x in (1, 5, 20)
        ]
        for law in ("exponential(1)", "deterministic(1)", "gamma(1.5, 1.5)")
    },
}


def timed(model: str, quantity: str, keys: dict[str, object]) -> str:
    start = time.process_time()
    value = symq.evaluate(model, quantity, **keys)
    return f"{time.process_time() - start:.3f} s ({value.guarantee})"


def main() -> None:
    for title, cases in ROWS.items():
        timed(*cases[0])  # imports
        print(f"{title}: {', '.join(timed(*case) for case in cases)}", flush=True)


if __name__ == "__main__":
    main()
