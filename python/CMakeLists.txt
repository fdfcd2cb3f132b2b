file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/gcdump
     gcdump/*.py gcdump/*.pyi gcdump/py.typed)
list(REMOVE_ITEM sources portable.pyi)  # it would hide the types of the joined file
# A module that was moved or deleted must not stay importable from an existing build folder.
file(GLOB_RECURSE copies RELATIVE ${GCDUMP_PACKAGE_DIR} ${GCDUMP_PACKAGE_DIR}/*.py)
list(REMOVE_ITEM copies ${sources} portable.py)
foreach(copy IN LISTS copies)
  file(REMOVE ${GCDUMP_PACKAGE_DIR}/${copy})
endforeach()
foreach(source IN LISTS sources)
  configure_file(gcdump/${source} ${GCDUMP_PACKAGE_DIR}/${source} COPYONLY)
endforeach()

# Joined when the rest is copied, so that the package is whole whichever target is built.
set(joiner ${PROJECT_SOURCE_DIR}/cmake/JoinPortable.cmake)
file(GLOB modules CONFIGURE_DEPENDS portable/*.py)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${joiner} ${modules})
execute_process(COMMAND ${CMAKE_COMMAND} -DOUTPUT=${GCDUMP_PACKAGE_DIR}/portable.py -P ${joiner}
                COMMAND_ERROR_IS_FATAL ANY)

# What a wheel would install, so that pytest finds its plugin through PYTHONPATH alone.
set(metadata ${GCDUMP_PACKAGE_DIR}.dist-info)
file(WRITE ${metadata}/METADATA "Metadata-Version: 2.1\nName: gcdump\nVersion: ${PROJECT_VERSION}\n")
file(WRITE ${metadata}/entry_points.txt "[pytest11]\ngcdump = gcdump.pytest_plugin\n")
configure_file(gcdump.pth ${GCDUMP_PACKAGE_DIR}.pth COPYONLY)
