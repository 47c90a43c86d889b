// C entry points to IML's p-adic solver, for one right-hand side.
#include <gmp.h>

#include <cmath>
#include <string>

extern "C" {
#include <iml.h>
}

namespace {

// The last solution: its numerators, then its denominator.
mpz_t *solution = nullptr;
size_t solution_length = 0;

mpz_t *allocate(size_t length) {
    mpz_t *numbers = new mpz_t[length];
    for (size_t i = 0; i < length; i++) mpz_init(numbers[i]);
    return numbers;
}

void release(mpz_t *numbers, size_t length) {
    for (size_t i = 0; i < length; i++) mpz_clear(numbers[i]);
    delete[] numbers;
}

}  // namespace

extern "C" {

// IML reduces with `fmod`, which before glibc 2.38 takes over half of its time. On whole numbers
// an integer division gives the same remainder; the driver is loaded so that IML binds to this.
double fmod(double x, double y) noexcept {
    if (std::fabs(x) < 0x1p62 && y >= 1 && y < 0x1p62 && x == long(x) && y == long(y))
        return long(x) % long(y);
    return fmodl(x, y);
}

void solve(size_t n, const long *a, const long *b) {
    release(solution, solution_length);
    solution = allocate(solution_length = n + 1);
    mpz_t *side = allocate(n);
    for (size_t i = 0; i < n; i++) mpz_set_si(side[i], b[i]);
    nonsingSolvMM(RightSolu, n, 1, a, side, solution, solution[n]);
    release(side, n);
}

// Entry i of the last solution, in hexadecimal; valid until the next call.
const char *solution_entry(size_t i) {
    static std::string text;
    text.resize(mpz_sizeinbase(solution[i], 16) + 2);
    return mpz_get_str(text.data(), 16, solution[i]);
}
}
