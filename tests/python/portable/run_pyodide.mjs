// node run_pyodide.mjs PACKAGE SCRIPT ARGS: runs a script of the current folder, as python would.
const [name, ...argv] = process.argv.slice(2);
const { loadPyodide } = await import(name);
const pyodide = await loadPyodide();
pyodide.FS.mkdir("/host");
pyodide.FS.mount(pyodide.FS.filesystems.NODEFS, { root: process.cwd() }, "/host");
pyodide.FS.chdir("/host");
try {
  pyodide.runPython(`
import runpy, sys
sys.argv = ${JSON.stringify(argv)}
sys.path.insert(0, "/host")
runpy.run_path(sys.argv[0], run_name="__main__")
`);
} catch (error) {
  console.error(error.message);
  process.exit(1);
}
