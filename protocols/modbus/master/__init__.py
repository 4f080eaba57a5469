"""The control centre as a Modbus master."""
