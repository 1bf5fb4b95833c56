fn main() {
    allog_compiler::build("src/licences.all");
}
