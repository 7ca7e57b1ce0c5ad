// Ranks the nodes of a directed graph, which are numbered from 0.
//
// Invariant: only a self-loop joins nodes of one rank, and an edge leads to a lower rank only if it closes a cycle.

/** @typedef {{ from: number, to: number }} Link */

/**
 * @param {number} count
 * @param {Link[]} links
 * @returns {number[]} The rank of each node. A cycle is opened at the node by which a search from node 0 enters it.
 */
export function ranked(count, links) {
  const order = searchOrder(count, links);
  /** Each node's neighbours that come before it in that order, and those that come after. @type {number[][][]} */
  const [earlier, later] = [0, 1].map(() => order.map(() => []));
  for (const { from, to } of links) {
    if (from === to) continue;
    const [first, second] = order.indexOf(from) < order.indexOf(to) ? [from, to] : [to, from];
    later[first].push(second);
    earlier[second].push(first);
  }
  const ranks = order.map(() => 0);
  for (const node of order) ranks[node] = Math.max(0, ...earlier[node].map((other) => ranks[other] + 1));
  // Each node is now as early as it can be. Moving it later shortens more edges than it lengthens if most lie that way.
  for (const node of order.toReversed()) {
    if (later[node].length > earlier[node].length)
      ranks[node] = Math.min(...later[node].map((other) => ranks[other])) - 1;
  }
  return ranks;
}

/** The reverse postorder of a depth-first search. @param {number} count @param {Link[]} links */
function searchOrder(count, links) {
  /** @type {number[]} */
  const finished = [];
  const seen = new Set();
  const visit = (/** @type {number} */ node) => {
    if (seen.has(node)) return;
    seen.add(node);
    for (const { from, to } of links) if (from === node) visit(to);
    finished.push(node);
  };
  for (let node = 0; node < count; node++) visit(node);
  return finished.reverse();
}
