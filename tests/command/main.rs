//! Tests of the built command, run as a user would run it.

mod boundaries_and_wells;
mod input;
mod one_block;
mod ranks;
mod restart;
mod scaling;
mod slurm;
mod support;
mod waterflood;
