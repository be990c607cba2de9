//! Starts and ends PETSc, holds its options, and turns its error codes into `Result`s.

use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::marker::PhantomData;
use std::ptr::null_mut;

use fissura_parallel::{Failure, Session};

use crate::sys;

/// `PetscBool` is an enumeration in some versions and C's `bool` in others.
pub(crate) const NO: sys::Flag = false as _;
pub(crate) const YES: sys::Flag = true as _;

#[derive(Clone, Debug, thiserror::Error)]
#[error("PETSc: {0}")]
pub struct Error(pub(crate) String);

impl Error {
    /// Hands the error back to PETSc from a callback, to come out of the call that is under way.
    pub(crate) fn raise(self) -> sys::PetscErrorCode {
        MESSAGE.set(self.0);
        // PETSC_ERR_LIB, which is a macro in some versions and an enumerator in others.
        76
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::solver(error)
    }
}

thread_local! {
    /// What PETSc said where the last error arose.
    static MESSAGE: RefCell<String> = const { RefCell::new(String::new()) };
}

pub(crate) fn check(code: sys::PetscErrorCode) -> Result<(), Error> {
    if code == 0 { Ok(()) } else { Err(Error(format!("{} (error {code})", MESSAGE.take()))) }
}

/// Calls a PETSc function, and returns from the caller if that fails.
macro_rules! call {
    ($function:ident($($argument:expr),* $(,)?)) => {
        $crate::session::check(unsafe { $crate::sys::$function($($argument),*) })?
    };
}
pub(crate) use call;

pub(crate) fn index(value: impl TryInto<sys::PetscInt>) -> Result<sys::PetscInt, Error> {
    value
        .try_into()
        .map_err(|_| Error("the system is too large for its indices; use a build with 64-bit indices".into()))
}

/// The string behind a pointer that PETSc handed out.
pub(crate) unsafe fn text(pointer: *const c_char) -> String {
    if pointer.is_null() {
        String::new()
    } else {
        unsafe { CStr::from_ptr(pointer) }.to_string_lossy().into_owned()
    }
}

unsafe extern "C" fn remember(
    _: mpi_sys::MPI_Comm,
    _: c_int,
    function: *const c_char,
    _: *const c_char,
    code: sys::PetscErrorCode,
    kind: sys::PetscErrorType::Type,
    message: *const c_char,
    _: *mut c_void,
) -> sys::PetscErrorCode {
    if kind == sys::PetscErrorType::PETSC_ERROR_INITIAL {
        MESSAGE.set(unsafe { format!("{}: {}", text(function), text(message).trim()) });
    }
    code
}

/// PETSc, for as long as this lives. It is tied to the thread that started it.
pub struct Petsc<'a>(PhantomData<(&'a Session, *mut ())>);

impl<'a> Petsc<'a> {
    /// `options` are words as on PETSc's own command line.
    pub fn start(_: &'a Session, options: &[String]) -> Result<Self, Error> {
        // The program has its own uses for signals.
        call!(PetscOptionsSetValue(null_mut(), c"-no_signal_handler".as_ptr(), null_mut()));
        let is_name =
            |word: &str| word.strip_prefix('-').is_some_and(|name| name.starts_with(char::is_alphabetic));
        let plain = |word: &String| {
            CString::new(word.as_str()).map_err(|_| Error("an option holds a zero byte".into()))
        };
        let mut words = options.iter().peekable();
        let mut files = Vec::new();
        while let Some(name) = words.next() {
            if !is_name(name) {
                return Err(Error(format!("`{name}` is not an option; they look like -ksp_type gmres")));
            }
            let value = words.next_if(|word| !is_name(word)).map(plain).transpose()?;
            if name == "-options_file" {
                files.extend(value);
            } else {
                call!(PetscOptionsSetValue(
                    null_mut(),
                    plain(name)?.as_ptr(),
                    value.as_deref().map_or(std::ptr::null(), CStr::as_ptr)
                ));
            }
        }
        call!(PetscInitializeNoArguments());
        let session = Self(PhantomData);
        call!(PetscPushErrorHandler(Some(remember), null_mut()));
        for file in files {
            call!(PetscOptionsInsertFile(mpi_sys::RSMPI_COMM_SELF, null_mut(), file.as_ptr(), YES));
        }
        Ok(session)
    }

    pub(crate) fn has_option(&self, name: &CStr) -> Result<bool, Error> {
        let mut is_set = NO;
        call!(PetscOptionsHasName(null_mut(), null_mut(), name.as_ptr(), &mut is_set));
        Ok(is_set != NO)
    }

    /// Sets an option unless the user has.
    pub(crate) fn prefer(&self, name: &CStr, value: &CStr) -> Result<(), Error> {
        if !self.has_option(name)? {
            call!(PetscOptionsSetValue(null_mut(), name.as_ptr(), value.as_ptr()));
        }
        Ok(())
    }

    pub(crate) fn has_package(&self, name: &CStr) -> Result<bool, Error> {
        let mut has = NO;
        call!(PetscHasExternalPackage(name.as_ptr(), &mut has));
        Ok(has != NO)
    }

    /// The options that nothing has asked for so far.
    pub fn unused_options(&self) -> Result<Vec<String>, Error> {
        let (mut count, mut names, mut values) = (0, null_mut(), null_mut());
        call!(PetscOptionsLeftGet(null_mut(), &mut count, &mut names, &mut values));
        let unused =
            (0..count as usize).map(|option| format!("-{}", unsafe { text(*names.add(option)) })).collect();
        call!(PetscOptionsLeftRestore(null_mut(), &mut count, &mut names, &mut values));
        Ok(unused)
    }
}

impl Drop for Petsc<'_> {
    fn drop(&mut self) {
        unsafe { sys::PetscFinalize() };
    }
}

pub fn version() -> String {
    let (mut major, mut minor, mut patch) = (0, 0, 0);
    unsafe { sys::PetscGetVersionNumber(&mut major, &mut minor, &mut patch, null_mut()) };
    format!("{major}.{minor}.{patch}")
}
