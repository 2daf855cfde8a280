mod data;
mod math;
mod steps;
