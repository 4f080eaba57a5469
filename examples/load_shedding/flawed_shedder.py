"""The same relay with a flaw: it believes a single reading. It passes the obvious test, and fails the others."""

from shedder import PICKUP_HZ, main


class HastyRelay:
    tripped = False

    def trips(self, hertz):
        first = hertz < PICKUP_HZ and not self.tripped
        self.tripped |= first
        return first


if __name__ == "__main__":
    main(HastyRelay())
