package odd_types;
  typedef enum logic [2:0] {WEST = 1, SOUTH = 2, EAST = 4, NORTH = 7} mode_t;
  typedef enum logic {HALT, RUN} setup_t;
endpackage
