//! The command, run as users run it.

mod aligners;
mod building;
mod cluster;
mod commands;
mod errors;
mod forms;
mod graphs;
mod kmers;
mod manual;
mod pangenome;
mod reads;
mod support;
mod toolkit;
mod transforms;
