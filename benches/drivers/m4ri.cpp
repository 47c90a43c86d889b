// C entry points to M4RI (GF(2)) and M4RIE (GF(256)). Matrices are opaque handles, so that the
// conversions stay outside the timing. Rows of bits are packed least significant bit first.
#include <m4ri/m4ri.h>
#include <m4rie/m4rie.h>

#include <cstring>

namespace {

size_t row_bytes(const mzd_t *a) { return (a->ncols + 7) / 8; }

void read_rows(mzd_t *a, const char *bytes) {
    for (rci_t i = 0; i < a->nrows; i++)
        memcpy(mzd_row(a, i), bytes + i * row_bytes(a), row_bytes(a));
}

const gf2e *gf256() {
    static const gf2e *field = gf2e_init(0x11D);  // The Conway polynomial.
    return field;
}

}  // namespace

extern "C" {

mzd_t *gf2_load(size_t m, size_t n, const char *bytes) {
    mzd_t *a = mzd_init(m, n);
    read_rows(a, bytes);
    return a;
}

void gf2_store(mzd_t *a, char *bytes) {
    for (rci_t i = 0; i < a->nrows; i++)
        memcpy(bytes + i * row_bytes(a), mzd_row(a, i), row_bytes(a));
}

void gf2_free(mzd_t *a) { mzd_free(a); }

void gf2_copy(mzd_t *to, mzd_t *from) { mzd_copy(to, from); }

void gf2_product(mzd_t *c, mzd_t *a, mzd_t *b) { mzd_mul(c, a, b, 0); }

size_t gf2_rref(mzd_t *a) { return mzd_echelonize_pluq(a, 1); }

// The bit-sliced form is the one on which M4RIE multiplies fastest.
mzd_slice_t *gf256_load(size_t m, size_t n, const char *bytes) {
    mzed_t *packed = mzed_init(gf256(), m, n);
    read_rows(packed->x, bytes);
    mzd_slice_t *sliced = mzed_slice(nullptr, packed);
    mzed_free(packed);
    return sliced;
}

void gf256_store(mzd_slice_t *a, char *bytes) {
    mzed_t *packed = mzed_cling(nullptr, a);
    gf2_store(packed->x, bytes);
    mzed_free(packed);
}

void gf256_free(mzd_slice_t *a) { mzd_slice_free(a); }

// c ← c + a·b; `gf256_clear` zeroes c beforehand.
void gf256_add_product(mzd_slice_t *c, mzd_slice_t *a, mzd_slice_t *b) { mzd_slice_addmul(c, a, b); }

void gf256_clear(mzd_slice_t *a) { mzd_slice_set_ui(a, 0); }
}
