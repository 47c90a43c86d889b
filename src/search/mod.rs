//! The flip-graph search for schemes.
