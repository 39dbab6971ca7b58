"""One cap for a whole sweep."""

from dataclasses import dataclass

from wsl_hw.errors import InputError

_ROUNDING = 1e-6


@dataclass(frozen=True)
class Budget:
    """The cost of a sweep as this attempt began, in US dollars.

    Attributes:
        cloud: Whether any cell is on a cloud device.
        due: The estimate for the cloud jobs that were still to be sent.
        spent: What earlier attempts had sent from this folder, under any config.
        reserved: How far earlier runs that have not ended may still overrun their estimates.
        twins: What the offline cells, which are free, would cost on their real devices.
        limit: The cap, if there is one.
    """

    cloud: bool
    due: float
    spent: float
    reserved: float
    twins: float
    limit: float | None

    @property
    def held(self) -> float:
        """What counts against the cap: with no cloud cell, the twins' prices, as a rehearsal."""
        return self.due + self.spent + self.reserved if self.cloud else self.twins

    @property
    def over(self) -> bool:
        """Whether the cap would be passed."""
        return self.limit is not None and self.held > self.limit + _ROUNDING

    def share(self, usd: float, of: float) -> float | None:
        """Return the cap of a new run: its estimate, and its part of what the cap leaves over."""
        if self.limit is None:
            return None
        return usd + max(0.0, self.limit - self.held) * (usd / of if of else 0.0)

    def refusal(self) -> InputError:
        """Return the error of a sweep that is ``over``."""
        note = ""
        if not self.cloud:
            note = " (Its devices are free, but the cap is held as on the real ones.)"
        elif earlier := self.spent + self.reserved:
            note = f" That counts ${earlier:,.2f} which earlier attempts spent or may yet spend."
        return InputError(
            f"This sweep would cost about ${self.held:,.2f}, over its cap of ${self.limit:,.2f}, "
            f"so nothing was sent.{note} Ask for fewer shots or cells, or raise max_cost."
        )
