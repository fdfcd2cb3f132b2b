file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/gcdump
     gcdump/*.py gcdump/*.pyi gcdump/py.typed)
foreach(source IN LISTS sources)
  configure_file(gcdump/${source} ${GCDUMP_PACKAGE_DIR}/${source} COPYONLY)
endforeach()
