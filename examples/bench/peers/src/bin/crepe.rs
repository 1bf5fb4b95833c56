//! The graph workloads in Crepe.

use foldhash::fast::RandomState;

mod closure {
    crepe::crepe! {
        @input pub struct Edge(pub u32, pub u32);
        @output pub struct Path(pub u32, pub u32);
        Path(x, y) <- Edge(x, y);
        Path(x, z) <- Path(y, z), Edge(x, y);
    }
    pub fn size(edges: Vec<(u32, u32)>) -> usize {
        let mut program = Crepe::new();
        program.extend(edges.into_iter().map(|(x, y)| Edge(x, y)));
        program.run_with_hasher::<super::RandomState>().0.len()
    }
}

mod generation {
    crepe::crepe! {
        @input pub struct Edge(pub u32, pub u32);
        @output pub struct Peer(pub u32, pub u32);
        Peer(x, y) <- Edge(p, x), Edge(p, y), (x != y);
        Peer(x, y) <- Peer(a, b), Edge(a, x), Edge(b, y);
    }
    pub fn size(edges: Vec<(u32, u32)>) -> usize {
        let mut program = Crepe::new();
        program.extend(edges.into_iter().map(|(x, y)| Edge(x, y)));
        program.run_with_hasher::<super::RandomState>().0.len()
    }
}

fn main() {
    let mut job = peers::Job::from_args();
    let size = match job.workload.clone().as_str() {
        "closure_dense" | "closure_sparse" => ("path", closure::size(job.pairs("edge"))),
        "same_generation" => ("peer", generation::size(job.pairs("edge"))),
        _ => std::process::exit(peers::NOT_WRITTEN),
    };
    job.finish(&[size])
}
