cmake_minimum_required(VERSION 3.16)
project(quat_attitude)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(rosidl_default_generators REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  srv/ConvertAttitude.srv
  srv/SetEuler.srv
  DEPENDENCIES geometry_msgs
)

# The generator has already claimed the Python package's name, so ament_python_install_package
# cannot be used. Its empty __init__.py is given our text, so that it does not matter which of
# the two is installed last, or linked to by --symlink-install.
ament_get_python_install_dir(python_dir)
configure_file(${PROJECT_NAME}/__init__.py rosidl_generator_py/${PROJECT_NAME}/__init__.py COPYONLY)
install(DIRECTORY ${PROJECT_NAME}/ DESTINATION ${python_dir}/${PROJECT_NAME}
  PATTERN "__pycache__" EXCLUDE)

install(PROGRAMS scripts/attitude_node scripts/quat-attitude DESTINATION lib/${PROJECT_NAME})
install(PROGRAMS scripts/quat-attitude DESTINATION bin)
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN "__pycache__" EXCLUDE)

if(BUILD_TESTING)
  find_package(Python3 REQUIRED COMPONENTS Interpreter)
  set(results "${AMENT_TEST_RESULTS_DIR}/${PROJECT_NAME}/pytest.xunit.xml")
  ament_add_test(pytest
    COMMAND "${Python3_EXECUTABLE}" -m pytest -p no:cacheprovider "--junit-xml=${results}"
    RESULT_FILE "${results}"
    WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
    APPEND_ENV "AMENT_PREFIX_PATH=${CMAKE_INSTALL_PREFIX}" "PYTHONPATH=${CMAKE_INSTALL_PREFIX}/${python_dir}"
    APPEND_LIBRARY_DIRS "${CMAKE_INSTALL_PREFIX}/lib"
    TIMEOUT 1800
  )
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
