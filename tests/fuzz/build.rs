fn main() {
    allog_compiler::build("src/world.all");
    allog_compiler::build("src/tables.dl");
}
