// C entry points to FFLAS-FFPACK. Matrices are row-major, with balanced entries in the
// floating-point type that the suffix names; the caller converts them, outside the timing.
#include <fflas-ffpack/fflas-ffpack-config.h>
#include <fflas-ffpack/fflas/fflas.h>
#include <fflas-ffpack/ffpack/ffpack.h>
#include <givaro/givpoly1.h>
#include <givaro/modular-balanced.h>

#include <vector>

using namespace FFLAS;

namespace {

template <class T>
void product(size_t p, size_t m, size_t k, size_t n, const T *a, const T *b, T *c) {
    Givaro::ModularBalanced<T> f(p);
    fgemm(f, FflasNoTrans, FflasNoTrans, m, n, k, f.one, a, k, b, n, f.zero, c, n);
}

template <class T>
size_t pluq(size_t p, size_t m, size_t n, T *a) {
    Givaro::ModularBalanced<T> f(p);
    std::vector<size_t> rows(m), cols(n);
    return FFPACK::PLUQ(f, FflasNonUnit, m, n, a, n, rows.data(), cols.data());
}

template <class T>
void upper_solve(size_t p, size_t n, size_t sides, T *t, T *b) {
    Givaro::ModularBalanced<T> f(p);
    ftrsm(f, FflasLeft, FflasUpper, FflasNoTrans, FflasNonUnit, n, sides, f.one, t, n, b, sides);
}

// `FFPACK::Invert` with the second permutation applied too. Release 2.5.0 leaves it out, and is
// wrong whenever a leading minor vanishes.
template <class T>
void invert(size_t p, size_t n, T *a) {
    Givaro::ModularBalanced<T> f(p);
    std::vector<size_t> rows(n), cols(n);
    FFPACK::ReducedRowEchelonForm(f, n, n, a, n, rows.data(), cols.data(), true,
                                  FFPACK::FfpackGaussJordanTile);
    FFPACK::applyP(f, FflasRight, FflasNoTrans, n, 0, n, a, n, rows.data());
    FFPACK::applyP(f, FflasLeft, FflasTrans, n, 0, n, a, n, cols.data());
}

template <class T>
void solve(size_t p, size_t n, size_t sides, T *a, T *b) {
    Givaro::ModularBalanced<T> f(p);
    int info;
    FFPACK::fgesv(f, FflasLeft, n, sides, a, n, b, sides, &info);
}

}  // namespace

#define ENTRY_POINTS(T, SUFFIX)                                                              \
    void product_##SUFFIX(size_t p, size_t m, size_t k, size_t n, T *a, T *b, T *c) {        \
        product(p, m, k, n, a, b, c);                                                        \
    }                                                                                        \
    size_t pluq_##SUFFIX(size_t p, size_t m, size_t n, T *a) { return pluq(p, m, n, a); }    \
    void trsm_##SUFFIX(size_t p, size_t n, size_t sides, T *t, T *b) {                       \
        upper_solve(p, n, sides, t, b);                                                      \
    }                                                                                        \
    void invert_##SUFFIX(size_t p, size_t n, T *a) { invert(p, n, a); }                      \
    void solve_##SUFFIX(size_t p, size_t n, size_t sides, T *a, T *b) { solve(p, n, sides, a, b); }

extern "C" {

ENTRY_POINTS(float, float32)
ENTRY_POINTS(double, float64)

// Writes the n + 1 coefficients, constant term first.
void charpoly_float64(size_t p, size_t n, double *a, double *coefficients) {
    using Field = Givaro::ModularBalanced<double>;
    Field f(p);
    Givaro::Poly1Dom<Field> ring(f);
    Givaro::Poly1Dom<Field>::Element polynomial;
    FFPACK::CharPoly(ring, polynomial, n, a, n);
    std::copy_n(polynomial.begin(), std::min(polynomial.size(), n + 1), coefficients);
}
}
