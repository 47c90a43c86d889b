//! From the crate's errors to Python's exceptions.

use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyValueError};
use pyo3::prelude::*;

use crate::Error;

pyo3::import_exception!(fastmm._errors, SingularMatrixError);
pyo3::import_exception!(fastmm._errors, InconsistentSystemError);
pyo3::import_exception!(fastmm._errors, NotAFieldError);

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error {
            Error::Value(why) => PyValueError::new_err(why),
            Error::Memory(why) => PyMemoryError::new_err(why),
            Error::Singular(why) => SingularMatrixError::new_err(why),
            Error::Inconsistent(why) => InconsistentSystemError::new_err(why),
            Error::NotAField(why) => NotAFieldError::new_err(why),
            Error::Interrupted => PyKeyboardInterrupt::new_err(()),
        }
    }
}
