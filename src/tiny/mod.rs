//! Packed and sliced matrices over tiny fields.
