//! A failure that all ranks can share.

use std::fmt;

/// Whose fault a failure is, which decides the exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The case, the command line or the output folder cannot be used as given.
    Input,
    /// The solver gave up.
    Solver,
    /// A result could not be written.
    Output,
}

impl Fault {
    /// The exit status; 74 is the usual one for an error of input or output.
    pub fn status(self) -> u8 {
        match self {
            Self::Input => 2,
            Self::Solver => 3,
            Self::Output => 74,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    pub fault: Fault,
    pub message: String,
}

impl Failure {
    pub fn input(message: impl fmt::Display) -> Self {
        Self { fault: Fault::Input, message: message.to_string() }
    }

    pub fn solver(message: impl fmt::Display) -> Self {
        Self { fault: Fault::Solver, message: message.to_string() }
    }

    pub fn output(message: impl fmt::Display) -> Self {
        Self { fault: Fault::Output, message: message.to_string() }
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        [&[self.fault as u8], self.message.as_bytes()].concat()
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Self {
        let fault = [Fault::Input, Fault::Solver, Fault::Output][usize::from(bytes[0])];
        Self { fault, message: String::from_utf8_lossy(&bytes[1..]).into_owned() }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.message)
    }
}

impl std::error::Error for Failure {}
