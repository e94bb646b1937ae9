"""pymodbus's TCP server, which answers for every unit: pymodbus_server.py PORT"""
import os
import signal
import sys

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.server import StartTcpServer

signal.signal(signal.SIGTERM, lambda *_: os._exit(0))
registers = ModbusSlaveContext(hr=ModbusSequentialDataBlock(0, [0] * 1000), zero_mode=True)
StartTcpServer(context=ModbusServerContext(registers, single=True),
               address=("127.0.0.1", int(sys.argv[1])), allow_reuse_address=True)
