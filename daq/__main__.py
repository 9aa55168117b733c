from daq.launch import launch

launch()
