// Opens a heap snapshot with a real reader, and prints the nodes as that reader sees them.
//   node read_snapshot.js memlab|devtools FILE
import { readFileSync } from "node:fs";

async function memlab(file) {
  const { analysis, config, utils } = (await import("@memlab/core")).default;
  config.muteConsole = true;
  const snapshot = await utils.getSnapshotFromFile(file, { buildNodeIdIndex: true });
  analysis.preparePathFinder(snapshot);
  const nodes = [];
  snapshot.nodes.forEach((node) => {
    const edges = node.references.map((edge) => [
      edge.type,
      `${edge.name_or_index}`,
      edge.toNode.id,
    ]);
    nodes.push([node.id, node.name, node.self_size, node.retainedSize, edges]);
  });
  return nodes;
}

// Runs in Chromium, which carries the code behind the Memory panel of its DevTools.
async function readInDevTools(text) {
  const { HeapSnapshot, HeapSnapshotLoader } = await import(location.href);
  const loader = new HeapSnapshotLoader.HeapSnapshotLoader({ sendEvent() {} });
  loader.write(text);
  loader.close();
  const { port1, port2 } = new MessageChannel();
  new HeapSnapshot.SecondaryInitManager(port2);
  const snapshot = await loader.buildSnapshot(port1);
  const nodes = [];
  for (let index = 0; index < snapshot.nodeCount; index++) {
    const node = snapshot.createNode(index * snapshot.nodeFieldCount);
    const edges = [];
    for (const each = node.edges(); each.hasNext(); each.next()) {
      edges.push([each.edge.type(), `${each.edge.name()}`, each.edge.node().id()]);
    }
    nodes.push([node.id(), node.name(), node.selfSize(), node.retainedSize(), edges]);
  }
  return JSON.stringify(nodes);
}

async function devtools(file) {
  const { withBrowser } = await import("./browser.js");
  return withBrowser(async (browser) => {
    const page = await browser.newPage();
    await page.goto(
      "devtools://devtools/bundled/entrypoints/heap_snapshot_worker/heap_snapshot_worker.js",
    );
    return JSON.parse(await page.evaluate(readInDevTools, readFileSync(file, "utf8")));
  });
}

const [reader, file] = process.argv.slice(2);
process.stdout.write(JSON.stringify(await { memlab, devtools }[reader](file)));
