"""Memory.

The peak of resident memory in a new process. For a product or a rank mod p it is counted beyond
the inputs and the result. A product needs at most the size of its result, and five times that for
p > 2^16; a rank at most two working copies of one, four or eight bytes an entry. The last two rows
count the whole process.
"""

from harness.contenders import ours
from harness.problems import BinaryRank, Dixon, Product, Rank
from harness.rows import Entry, Memory

ROWS: list[Entry] = []
RESULT = 8 * 2048**2

for name, p in [("37", 37), ("65521", 65521), ("2^31-1", 2**31 - 1), ("2^64-59", 2**64 - 59)]:
    limit = RESULT if p < 2**16 else 5 * RESULT
    ROWS.append(Memory(f"product mod {name}, n = 2048", ours(Product(2048, p)), limit, RESULT))

for name, p, width in [("37", 37, 1), ("131071", 131071, 4), ("2^61-1", 2**61 - 1, 8)]:
    ROWS.append(Memory(f"rank mod {name}, n = 4096", ours(Rank(4096, p)), 2 * width * 4096**2, 0))

ROWS += [
    Memory("dixon over Q, n = 4000", ours(Dixon(4000)), 2 * 10**9),
    Memory("GF(2) rank, n = 65536", ours(BinaryRank(65536)), 2 * 10**9),
]
