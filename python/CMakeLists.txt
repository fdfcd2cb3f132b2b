file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/gcdump
     gcdump/*.py gcdump/*.pyi gcdump/py.typed)
foreach(source IN LISTS sources)
  configure_file(gcdump/${source} ${GCDUMP_PACKAGE_DIR}/${source} COPYONLY)
endforeach()

# What a wheel would install, so that pytest finds its plugin through PYTHONPATH alone.
set(metadata ${GCDUMP_PACKAGE_DIR}.dist-info)
file(WRITE ${metadata}/METADATA "Metadata-Version: 2.1\nName: gcdump\nVersion: ${PROJECT_VERSION}\n")
file(WRITE ${metadata}/entry_points.txt "[pytest11]\ngcdump = gcdump.pytest_plugin\n")
