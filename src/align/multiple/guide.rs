//! The order of the merges: single linkage, which suits large families best (Deorowicz and others 2016).

/// Two sequences, the earlier first, and their distance.
#[derive(Clone, Copy)]
pub struct Edge {
    pub distance: f32,
    pub ends: [u32; 2],
}

impl Edge {
    pub fn new(distance: f32, a: usize, b: usize) -> Edge {
        Edge { distance: distance.max(0.0) + 0.0, ends: [a.min(b) as u32, a.max(b) as u32] }
    }
}

/// Merge `k` joins two nodes into node `sequences + k`.
pub struct GuideTree {
    pub merges: Vec<[usize; 2]>,
    /// By node: the number of sequences below it, and the distance at which they were joined.
    pub sizes: Vec<usize>,
    heights: Vec<f32>,
}

fn root(above: &mut [usize], mut node: usize) -> usize {
    while above[node] != node {
        above[node] = above[above[node]];
        node = above[node];
    }
    node
}

/// The edges of a minimum spanning tree of `count` sequences, shortest first (Kruskal 1956).
pub fn spanning_tree(mut edges: Vec<Edge>, count: usize) -> Vec<Edge> {
    let (mut above, mut tree) = ((0..count).collect::<Vec<_>>(), Vec::with_capacity(count));
    let key = |edge: &Edge| {
        u128::from(edge.distance.to_bits()) << 64 | u128::from(edge.ends[0]) << 32 | u128::from(edge.ends[1])
    };
    // Once the shortest are in, most others join nothing new, and need no sorting.
    while !edges.is_empty() {
        let shortest = edges.len().min((2 * count).max(edges.len() / 8));
        edges.select_nth_unstable_by_key(shortest - 1, key);
        edges[..shortest].sort_unstable_by_key(key);
        for edge in edges.drain(..shortest) {
            let [a, b] = edge.ends.map(|end| root(&mut above, end as usize));
            above[a] = b;
            tree.extend((a != b).then_some(edge));
        }
        edges.retain(|edge| {
            root(&mut above, edge.ends[0] as usize) != root(&mut above, edge.ends[1] as usize)
        });
    }
    tree
}

impl GuideTree {
    /// `edges` must connect the `count` sequences.
    pub fn single_linkage(edges: Vec<Edge>, count: usize) -> GuideTree {
        let mut above: Vec<usize> = (0..2 * count).collect();
        let mut tree = GuideTree { merges: Vec::new(), sizes: vec![1; count], heights: vec![0.0; count] };
        for edge in spanning_tree(edges, count) {
            let mut nodes = edge.ends.map(|end| root(&mut above, end as usize));
            nodes.iter().for_each(|&node| above[node] = tree.sizes.len());
            // The larger comes first, so that few profiles wait at any time.
            nodes.sort_by_key(|&node| std::cmp::Reverse(tree.sizes[node]));
            tree.merges.push(nodes);
            tree.sizes.push(tree.sizes[nodes[0]] + tree.sizes[nodes[1]]);
            tree.heights.push(edge.distance);
        }
        tree
    }

    /// A weight for each sequence: every edge's length is shared by those below it (Thompson, Higgins and Gibson 1994).
    pub fn weights(&self) -> Vec<f32> {
        let count = self.merges.len() + 1;
        let mut weights = vec![0.0; self.sizes.len()];
        for (node, children) in (count..self.sizes.len()).zip(&self.merges).rev() {
            for &child in children {
                weights[child] =
                    weights[node] + (self.heights[node] - self.heights[child]) / self.sizes[child] as f32;
            }
        }
        let mean = weights[..count].iter().sum::<f32>() / count as f32;
        weights[..count]
            .iter()
            .map(|weight| if mean > 0.0 { (weight / mean).max(0.02) } else { 1.0 })
            .collect()
    }
}
