"""The files of the SFN delay planner: scenarios and tables in, maps out."""
