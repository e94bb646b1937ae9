"""The benchmark's output: each figure is the median of its rounds, with the least and the most."""
import statistics
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Target:
    least: float | None = None
    most: float | None = None

    def judge(self, value: float) -> str:
        if self.least is None and self.most is None:
            return ""
        met = (self.least is None or value >= self.least) and (
            self.most is None or value <= self.most)
        limits = [f"{sign} {limit:g}" for sign, limit in ((">=", self.least), ("<=", self.most))
                  if limit is not None]
        return f"{', '.join(limits):<16}{'met' if met else 'MISSED'}"


def digits(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def heading(text: str) -> None:
    print(f"\n{text}", flush=True)


def show(label: str, rounds: Sequence[float], target: Target = Target()) -> None:
    median = statistics.median(rounds)
    spread = f"({digits(min(rounds))} to {digits(max(rounds))})" if len(rounds) > 1 else ""
    print(f"  {label:<50}{digits(median):>9} {spread:<24}{target.judge(median)}".rstrip(),
          flush=True)


def ratios(dividends: Sequence[float], divisors: Sequence[float]) -> list[float]:
    """Round by round, so that a change in the machine's mood cancels out."""
    return [dividend / divisor for dividend, divisor in zip(dividends, divisors, strict=True)]


def p99(values: Sequence[float]) -> float:
    return sorted(values)[len(values) * 99 // 100]
