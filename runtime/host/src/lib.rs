//! Files and commands for the executables that allog builds.
