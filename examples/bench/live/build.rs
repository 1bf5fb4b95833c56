fn main() {
    allog_compiler::build("../programs/access.dl");
}
