"""How the catalogue cites its sources."""

ROSS = "Ross (1995)"
NAIN = "Nain (1989)"
CLW = "Choudhury, Leung and Whitt"
LECTURE = "Lecture notes on loss networks"
SARANGAN = "Sarangan et al."

SOURCES = (ROSS, NAIN, CLW, LECTURE, SARANGAN)
"""Every citation starts with one of these."""
