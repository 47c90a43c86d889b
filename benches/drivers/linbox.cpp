// C entry points to LinBox's sparse elimination, with its default reordering.
#include <givaro/modular.h>
#include <linbox/linbox-config.h>
#include <linbox/algorithms/gauss.h>
#include <linbox/matrix/sparse-matrix.h>

#include <memory>

namespace {

using Field = Givaro::Modular<double>;
using Matrix = LinBox::SparseMatrix<Field, LinBox::SparseMatrixFormat::SparseSeq>;

std::unique_ptr<Field> field;
std::unique_ptr<Matrix> matrix;

}  // namespace

extern "C" {

void load(size_t p, size_t m, size_t n, size_t count, const long *rows, const long *columns,
          const long *values) {
    matrix.reset();
    field = std::make_unique<Field>(p);
    matrix = std::make_unique<Matrix>(*field, m, n);
    Field::Element x;
    for (size_t t = 0; t < count; t++)
        matrix->setEntry(rows[t], columns[t], field->init(x, int64_t(values[t])));
}

// It uses up the matrix that was loaded.
size_t sparse_rank() {
    size_t rank = 0;
    LinBox::GaussDomain<Field>(*field).rankInPlace(rank, *matrix, LinBox::PivotStrategy::Linear);
    return rank;
}
}
