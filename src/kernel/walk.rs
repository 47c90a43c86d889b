//! Walking through matrices a vector at a time. The shapes are checked once, so the loops carry no
//! checks of their own, and the last run of a row is masked.

use std::hint::assert_unchecked;
use std::marker::PhantomData;
use std::slice::{from_raw_parts, from_raw_parts_mut};

use bytemuck::Pod;

use crate::arch::{Run, Simd, Vector, for_each_run};
use crate::matrix::{Cell, MatMut, MatRef};

/// A run of entries of a row, which is read only if it is asked for.
#[derive(Clone, Copy)]
pub(crate) struct Entries<'a, S, T> {
    simd: S,
    start: *const T,
    run: Run,
    borrow: PhantomData<&'a [T]>,
}

impl<S: Simd, T: Pod> Entries<'_, S, T> {
    /// The entries, which must fit a vector in lanes of type `Lane`.
    #[inline(always)]
    pub fn load<Lane>(self) -> S::Vector {
        // SAFETY: the run lies in a row that is borrowed, and nothing writes to it meanwhile. Without
        // the hint, each cast of the slice would test for null.
        let entries = unsafe {
            assert_unchecked(!self.start.is_null());
            from_raw_parts(self.start, self.run.len)
        };
        self.simd.read::<T, Lane>(entries, Run { at: 0, ..self.run })
    }

    /// Vector `index` of a run that fills several.
    #[inline(always)]
    pub fn vector(self, index: usize) -> S::Vector {
        let lanes = S::BYTES / size_of::<T>();
        let at = (index * lanes).min(self.run.len);
        let run = Run { len: lanes.min(self.run.len - at), ..self.run };
        Self { start: self.start.wrapping_add(at), run, ..self }.load::<T>()
    }
}

/// `dst ← value(dst, sources)`, on runs of `lanes` entries: a constant power of two, of at least
/// four. The value has lanes of type `D`.
#[inline(always)]
pub(crate) fn map_rows<S: Simd, D: Cell + Pod, T: Cell + Pod, const N: usize>(
    simd: S,
    lanes: usize,
    mut dst: MatMut<'_, D>,
    sources: [MatRef<'_, T>; N],
    mut value: impl FnMut(Entries<'_, S, D>, [Entries<'_, S, T>; N]) -> S::Vector,
) {
    let (rows, cols) = dst.shape();
    for source in sources {
        assert!(source.shape() == (rows, cols) && T::LANES == 1 && D::LANES == 1);
    }
    let (stride, borrow) = (dst.view().stride(), PhantomData);
    for i in 0..if cols == 0 { 0 } else { rows } {
        let to = dst.as_mut_ptr().wrapping_add(i * stride);
        for_each_run(
            cols,
            lanes,
            #[inline(always)]
            |run| {
                let mut from = [Entries { simd, start: std::ptr::null(), run, borrow }; N];
                for t in 0..N {
                    from[t].start =
                        sources[t].as_ptr().wrapping_add(i * sources[t].stride() + run.at);
                }
                let to = to.wrapping_add(run.at);
                let x = value(Entries { simd, start: to, run, borrow: PhantomData }, from);
                // SAFETY: the run lies in row `i` of `dst`, and `value` keeps no entries.
                let entries = unsafe {
                    assert_unchecked(!to.is_null());
                    from_raw_parts_mut(to, run.len)
                };
                x.write::<D, D>(entries, Run { at: 0, ..run });
            },
        );
    }
}

/// For each `N` rows of `src` in turn, writes `value` of a `run` of their entries to the next row
/// of `dst`, whose length is a constant power of two.
#[inline(always)]
pub(crate) fn map_column<S: Simd, T: Cell + Pod, const N: usize>(
    simd: S,
    mut dst: MatMut<'_, u8>,
    (src, run): (MatRef<'_, T>, Run),
    value: impl Fn([Entries<'_, S, T>; N]) -> S::Vector,
) {
    assert!(src.rows() == N * dst.rows() && run.at + run.len <= src.cols() && T::LANES == 1);
    let (len, stride) = (dst.cols(), dst.view().stride());
    let (mut to, mut start) = (dst.as_mut_ptr(), src.as_ptr().wrapping_add(run.at));
    for _ in 0..dst.rows() {
        let mut from = [Entries { simd, start, run, borrow: PhantomData }; N];
        for entries in &mut from {
            (entries.start, start) = (start, start.wrapping_add(src.stride()));
        }
        // SAFETY: this is a row of `dst`.
        value(from).store_exact(unsafe { from_raw_parts_mut(to, len) });
        to = to.wrapping_add(stride);
    }
}
